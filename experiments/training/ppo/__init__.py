"""`roamgym.PPO`. Saved models name `policy.Policy` and `algorithm.falling_rate`, so those names must stay."""
