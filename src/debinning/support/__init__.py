"""Small shared tools. They know no physics."""
