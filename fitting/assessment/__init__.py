"""F and SPR from lengths: pooled or by year, from summaries or whole compositions."""
