package engine

import (
	"slices"
	"strings"
	"sync"

	"github.com/ingestd/ingestd/internal/keep"
	"github.com/ingestd/ingestd/query/sql"
)

const (
	// knownShare is the part of the memory limit, as a divisor, for the trees and plans of recent queries.
	knownShare, maxKnownBytes = 256, 4 << 20
	maxKnownText              = 4 << 10
	// treeBytes is about what a tree takes for each byte of its text.
	treeBytes = 32
)

// knownTexts holds the statements of recent queries, which dashboards and alerts repeat.
type knownTexts struct {
	budget *keep.Budget
	byText sync.Map // of *knownText
}

type knownText struct {
	statements []Statement
	slot       keep.Slot
}

// find returns nil for a text that is not known. The caller only reads the result.
func (k *knownTexts) find(text string) []Statement {
	found, ok := k.byText.Load(text)
	if !ok {
		return nil
	}
	known := found.(*knownText)
	known.slot.Touch()
	return known.statements
}

func (k *knownTexts) offer(text string, statements []Statement) {
	if len(text) > maxKnownText || slices.ContainsFunc(statements, isUnlikelyAgain) {
		return
	}
	text = strings.Clone(text)
	known := &knownText{statements: statements}
	known.slot.Budget, known.slot.Drop = k.budget, func() { k.byText.Delete(text) }
	if _, raced := k.byText.LoadOrStore(text, known); !raced {
		known.slot.Add(treeBytes * len(text))
	}
}

func isUnlikelyAgain(s Statement) bool {
	switch s.syntax.(type) {
	case *sql.Query, *sql.Set:
		return false
	}
	return true
}
