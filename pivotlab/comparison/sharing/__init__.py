"""Results that travel: bundles, their reruns, and stores merged from several machines."""
