"""The chapters' general claims, tried in other set-ups. `make claims` writes docs/claims.md."""
