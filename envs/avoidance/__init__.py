"""Ways of avoiding others, which people and agents share."""
