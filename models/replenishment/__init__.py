"""Joint replenishment (Raad et al. 2014): how often to order a family, and each product in it."""
