"""Pictures of scenes, results and recordings. Matplotlib is imported only when one is drawn."""
