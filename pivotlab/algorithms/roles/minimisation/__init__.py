"""Parts of smooth minimisation. They never call a function: the driver hands them its values."""
