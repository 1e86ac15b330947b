"""A made-up control file of Stock Synthesis, as far as its biology."""

MALES = """0.05 0.15 0.1 0.1 0.8 0 -3 0 0 0 0 0 0 0 # male M
0 45 0 36 10 0 -3 0 0 0 0 0 0 0 # male young
40 90 69 70 10 6 4 0 0 0 0 0 0 0 # male old
0.05 0.25 0.16 0.15 0.8 6 4 0 0 0 0 0 0 0 # male K
0.05 0.25 0.1 0.1 0.8 0 -3 0 0 0 0 0 0 0 # male CV young
0.05 0.25 0.1 0.1 0.8 0 -3 0 0 0 0 0 0 0 # male CV old
-3 3 2.4e-06 0 0.8 0 -3 0 0 0 0 0 0 0 # male a
-3 4 3.3 3.3 0.8 0 -3 0 0 0 0 0 0 0 # male b"""
HERMAPHRODITE = {
    "sex_change": "1\n-1\n1",
    "males": MALES + "".join(f"\n0 30 0.9 0 0 0 -1 0 0 0 0 0 0 0 # change {i}" for i in range(3)),
}
SWITCHES = {
    "weights": "0",
    "patterns": "1",
    "movement": "",
    "mortality": "0",
    "growth": "1",
    "ages": "1\n999",
    "maturity": "1",
    "sex_change": "0",
    "first_mature": "1",
    "fecundity": "1",
    "cv": "0",
    "offsets": "1",
    "males": MALES,
    "k_links": "0 0 0 0 0 0 0",
}
TEMPLATE = """#C A made-up stock, with \xe9 and 1 2 3 in a comment
{weights} # weights at age
{patterns} # growth patterns
1 # platoons
4 1 1 0 # recruitment
1 1 1 0
{movement}
2 # block patterns
1 2
1990 1999
1980 1989 2000 2009
1
0 0 0 0 0
{mortality} # natM_type
{growth} # GrowthModel
{ages}
-999
0
0
{cv}
{maturity} # maturity_option
{first_mature} # first mature
{fecundity} # fecundity
{sex_change}
{offsets}
0.05 0.15 0.1 -2.3 0.4 3 3 0 0 0 0 0 0 0 # M
\t10\t45\t21.6\t36\t10\t6\t2\t0\t0\t0\t0\t0\t0\t0\t#young
40 50 45 70 10 6 4 0 0 0 0 0 0 0 # old
0.05 0.25 0.147 0.15 0.8 6 0 {k_links} # K
0.05 0.25 0.1 0.1 0.8 0 -3 0 0 0 0 0 0 0 # CV young
0.05 0.25 0.1 0.1 0.8 0 -3 0 0 0 0 0 0 0 # CV old
-3 3 2.4e-06 0 0.8 0 -3 0 0 0 0 0 0 0 # a
-3 4 3.3 3.3 0.8 0 -3 0 0 0 0 0 0 0 # b
50 60 55 55 0.8 0 -3 0 0 0 0 0 0 0 # mature
-3 3 -0.25 -0.25 0.8 0 -3 0 0 0 0 0 0 0 # slope
-3 3 1 1 0.8 0 -3 0 0 0 0 0 0 0 # eggs a
-3 3 0 0 0.8 0 -3 0 0 0 0 0 0 0 # eggs b
{males}
0.1 10 1 1 1 0 -1 0 0 0 0 0 0 0 # cohorts
0.01 0.99 0.5 0.5 0.5 0 -99 0 0 0 0 0 0 0 # females
0 0 0 0 0 0 0 0 0 0
3 0 0
3 31 9 10 10 0 1 0 0 0 0 0 0 0 # R0
0.2 1 0.57 0.7 0.05 1 4 0 0 0 0 0 0 0 # steepness
0 2 0.6 0.8 0.8 0 -4 0 0 0 0 0 0 0 # sigma
-5 5 0 0 1 0 -4 0 0 0 0 0 0 0 # regime
0 0 0 0 0 0 -99 0 0 0 0 0 0 0 # rho
999
"""


def control(folder, line_end="\n", **changes):
    path = folder / "control.ss"
    path.write_bytes(
        TEMPLATE.format(**SWITCHES | changes).replace("\n", line_end).encode("latin-1")
    )
    return path
