"""Pictures for an editor: the soft matte, and the shot without what moved."""
