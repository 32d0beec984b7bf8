"""Delivery of bundles to deployed devices. It may import the runtime and nothing else of hwr."""
