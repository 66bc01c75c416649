"""From an animal as a person describes it to its outlook."""
