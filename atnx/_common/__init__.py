"""The plumbing that every part shares. It knows nothing of food webs."""
