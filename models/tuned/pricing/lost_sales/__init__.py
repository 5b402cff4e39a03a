"""Lost sales of a fractional demand, in whole units: a plan and a bound by column generation."""
