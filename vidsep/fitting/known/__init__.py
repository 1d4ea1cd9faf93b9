"""Pictures of the scene from outside a window: a plate, a saved model, or the window before."""
