"""Stability indices and the Lyapunov equations behind them, for chains, series and lakes."""
