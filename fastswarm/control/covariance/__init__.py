"""Control of a swarm's mean and covariance."""
