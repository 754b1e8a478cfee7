"""The paper remade: its published values, its claims, and one file a figure."""
