"""What a robot senses, and the sight that counts for coverage."""
