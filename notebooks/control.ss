#C A made-up control file for Stock Synthesis 3.30: two sexes, one area and one fleet.
0 # weights at age are not read
1 # growth patterns
1 # platoons
4 1 1 0 # one settlement of recruits
1 1 1 0
0 # block patterns
1 # bounds of time-varying parameters
0 0 0 0 0 # their lines are generated
0 # natM_type
1 # GrowthModel
1 # Growth_Age_for_L1
999 # Growth_Age_for_L2
-999 0 0 # the plus group; unused; SD added to lengths
0 # CV_Growth_Pattern
1 # maturity_option
1 # First_Mature_Age
3 # fecundity_option
0 # hermaphroditism_option
2 # parameter_offset_approach: the males' lines are offsets
#_LO HI INIT PRIOR PR_SD PR_type PHASE env_link dev_link dev_minyr dev_maxyr dev_phase Block Block_Fxn
0.01 2 0.2 0 0 0 -3 0 0 0 0 0 0 0 # NatM_Fem
2 50 20 0 0 0 -3 0 0 0 0 0 0 0 # L_at_Amin_Fem
20 200 60 0 0 0 3 0 0 0 0 0 0 0 # L_at_Amax_Fem
0.01 2 0.2 0 0 0 3 0 0 0 0 0 0 0 # VonBert_K_Fem
0.01 0.5 0.1 0 0 0 -3 0 0 0 0 0 0 0 # CV_young_Fem
0.01 0.5 0.1 0 0 0 -3 0 0 0 0 0 0 0 # CV_old_Fem
0 1 1e-05 0 0 0 -3 0 0 0 0 0 0 0 # Wtlen_1_Fem
1 5 3 0 0 0 -3 0 0 0 0 0 0 0 # Wtlen_2_Fem
1 100 30 0 0 0 -3 0 0 0 0 0 0 0 # Mat50%_Fem
-3 0 -0.5 0 0 0 -3 0 0 0 0 0 0 0 # Mat_slope_Fem
0 3 1 0 0 0 -3 0 0 0 0 0 0 0 # Eggs_scalar_Fem
0 3 1 0 0 0 -3 0 0 0 0 0 0 0 # Eggs_exp_wt_Fem
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # NatM_Mal
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # L_at_Amin_Mal
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # L_at_Amax_Mal
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # VonBert_K_Mal
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # CV_young_Mal
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # CV_old_Mal
0 1 1e-05 0 0 0 -3 0 0 0 0 0 0 0 # Wtlen_1_Mal
1 5 3 0 0 0 -3 0 0 0 0 0 0 0 # Wtlen_2_Mal
0.1 10 1 0 0 0 -1 0 0 0 0 0 0 0 # CohortGrowDev
0.01 0.99 0.5 0 0 0 -1 0 0 0 0 0 0 0 # FracFemale
0 0 0 0 0 0 0 0 0 0 # seasonal effects
3 # Spawner-Recruitment: Beverton and Holt
1 0 # steepness applies to the first equilibrium; unused
1 20 8 0 0 0 1 0 0 0 0 0 0 0 # SR_LN(R0)
0.2 1 0.7 0 0 0 -3 0 0 0 0 0 0 0 # SR_BH_steep
0 2 0.5 0 0 0 -3 0 0 0 0 0 0 0 # SR_sigmaR
-5 5 0 0 0 0 -3 0 0 0 0 0 0 0 # SR_regime
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # SR_autocorr
0 1990 2020 -2 0 # no deviations of recruitment
0.2 -2000 3 4 4 # F by the hybrid method
-9999 0 0 0 0 0 # no catchabilities
1 0 0 0 # selection is logistic in length
0 0 0 0 # and does not depend on age
5 100 40 0 0 0 2 0 0 0 0 0 0 0 # Size_inflection
0.1 50 10 0 0 0 2 0 0 0 0 0 0 0 # Size_95%width
0 0 # no two-dimensional selection; no tags
-9999 1 0 # no adjusted variances
1 1 # lambdas
-9999 1 1 1 1
0 # no more reports of variance
999
