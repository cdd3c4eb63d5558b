package plan

import (
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// suggest adds a hint to err if name looks like a slip for one of the candidates.
func suggest(err *fault.Error, name string, candidates []string) *fault.Error {
	if near := nearest(name, candidates); near != "" {
		return err.WithHint("did you mean %q?", near)
	}
	return err
}

// nearest returns the first of the candidates that need the fewest edits to
// become name, or "" if even that changes more than half of it. The last part
// of a flattened name counts as one edit away from the whole.
func nearest(name string, candidates []string) string {
	const maxEdits = 3
	name = catalog.Fold(name)
	best, fewest := "", min(len(name)/2, maxEdits)+1
	for _, candidate := range candidates {
		folded, edits := catalog.Fold(candidate), fewest
		if strings.HasSuffix(folded, "."+name) {
			edits = 1
		} else if gap := len(folded) - len(name); max(gap, -gap) < fewest && len(name) <= catalog.MaxNameBytes {
			edits = editDistance(name, folded)
		}
		if edits < fewest {
			best, fewest = candidate, edits
		}
	}
	return best
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
