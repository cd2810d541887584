"""What the robustness analyses return, with their summaries and charts."""
