"""A camera measured by the method of EMVA 1288, release 3."""
