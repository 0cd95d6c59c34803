"""Who may call, and what a call that is repeated or long gets."""
