"""One page for the customer, about a part or a lot."""
