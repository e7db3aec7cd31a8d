"""The papers' studies, with their findings beside ours."""
