"""Price decomposition for large networks: each product is planned alone, at prices for the limits that it shares."""
