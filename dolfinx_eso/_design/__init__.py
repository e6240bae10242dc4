"""The public optimisations and studies. They join responses and optimisers."""
