"""The planner's questions: where to invest, what a change brings, and when an order is done."""
