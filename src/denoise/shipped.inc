// Written by scripts/train_denoisers.py. A line has one constant of each pass.

constexpr double anova_grey[] = {
    3,  // radius
    0.3083,  // fidelity
    2.371,  // width
};

constexpr double anova_colour[] = {
    3,  // radius
    0.1004,  // fidelity
    2.179,  // width
};

constexpr double patch_grey[] = {
    16, 30, 16,  // disc
    8, 16, 4,  // block
    0.05, -0.003176, 0.008988,  // trial_noisy
    1, 1.004, 0.6504,  // source_noisy
    0.03513, 0.2751, 0.2977,  // linear
    0.5597, 3.1, 2.606,  // square
    -0.5071, 0.8165, 0.5086,  // slope
    0.2013, 0.04967, 0.02872,  // block_floor
    1, 1, 1,  // chroma_energy
    0.01, 0.01, 0.01,  // luma_share
    -0.01693, 0.6905, -0.002491,  // guide_pilot
    0, 0.08382, -0.116,  // guide_noisy
    0.8305, 0.5463, 0.2636,  // data_pilot
    0, -0.01394, -0.00186,  // data_noisy
    0.84, 0.49, 0.25,  // chroma_data_pilot
    0, -0.018, 0,  // chroma_data_noisy
    0, 0.4547, 0.018,  // echo
    -0.2974, 0.03396, 0.02707,  // bypass
    2.19, 5.283, 36.47,  // contrast
    2.1, 5.1, 25,  // chroma_contrast
    2.826, 0.04957, 1.632,  // slack
    0.8635, -3.641, -4.138,  // spatial
    1.135, 0.8437, 1.664,  // patch_1
    0.3965, 2.385, 1.029,  // patch_2
    0, 0, 2.864,  // patch_3
    0.009468, 0.1006, 3.915,  // first_floor
    1.838, 1.136, 0.5483,  // spread_1
    0, 1.127, 1.071,  // spread_2
    0.006914, 0.1915, 0.05823,  // second_floor
    0.944, 2.087, 8.901,  // smoothing
    1.4, 2.6, 10,  // chroma_smoothing
};

constexpr double patch_colour[] = {
    16, 30, 16,  // disc
    8, 16, 4,  // block
    0.05, -0.01303, -0.02695,  // trial_noisy
    1, 1.101, 0.467,  // source_noisy
    0.01899, 0.1701, 0.2015,  // linear
    0.5778, 4.985, 6.859,  // square
    -0.7289, 0.4924, 0.1604,  // slope
    10.3, 0.0281, 0.08012,  // block_floor
    0.5269, 0.8825, 0.6289,  // chroma_energy
    0.0009852, 0.0009337, 0.02342,  // luma_share
    -0.1326, 0.6115, 0.1956,  // guide_pilot
    0, 0.08899, -0.07843,  // guide_noisy
    0.8028, 0.7069, 0.4378,  // data_pilot
    0, -0.02411, -0.02731,  // data_noisy
    1.107, 0.6445, 0.341,  // chroma_data_pilot
    0, -0.08845, -0.003636,  // chroma_data_noisy
    0, 0.1879, 0.00874,  // echo
    -0.3508, -0.06488, -0.01896,  // bypass
    1.589, 2.874, 13.68,  // contrast
    0.7252, 2.95, 13.79,  // chroma_contrast
    3.434, 0.8276, 1.192,  // slack
    -0.5826, -5.765, -4.287,  // spatial
    1.739, 1.781, 1.966,  // patch_1
    0.06611, 1.947, 1.392,  // patch_2
    0, 0, 2.541,  // patch_3
    0.004449, 0.0784, 11.87,  // first_floor
    1.146, 1.86, 0.2671,  // spread_1
    0.04007, 1.183, 1.373,  // spread_2
    0.008735, 0.1069, 0.1212,  // second_floor
    1.154, 1.328, 3.02,  // smoothing
    1.669, 3.039, 19.56,  // chroma_smoothing
};
