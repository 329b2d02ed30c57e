"""What nodes are wired with: subscriptions, publishers, parameters, tf and diagnostics."""
