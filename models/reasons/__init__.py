"""Why a plan is as it is: how full each limit is, what more of it is worth, and what held each shortage back."""
