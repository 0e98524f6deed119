"""The studies that check atnx against papers and known answers, on its public interface alone."""
