# shellcheck shell=bash
# A tally is a file of lines "PASSED FAILED SKIPPED".

# Prints the sums of the tally $1 as one line, and fails if any test did.
tally_report() {
	awk '{ passed += $1; failed += $2; skipped += $3 }
		END {
			printf "%d passed, %d failed%s\n", passed, failed, skipped ? ", " skipped " skipped" : ""
			exit failed > 0
		}' "$1"
}
