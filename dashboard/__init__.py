"""The Dash application. It draws what `beatalign.core` computes."""
