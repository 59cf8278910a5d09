"""The Hoffmann–Lomonosov–Sitharam planners CA, FA and MFA, and CA+MFA (Jermann 2002, chapter 5)."""
