"""The page that `lengthwise app` serves. It needs the extra `app`."""
