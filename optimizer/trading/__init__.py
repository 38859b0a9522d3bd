"""Books in face amount, trading costs and rounding to lots."""
