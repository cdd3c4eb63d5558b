package parquetrows

import (
	"errors"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// Nested values are put together from the levels of their leaves, and spelled as JSON.

var errLevels = errors.New("the levels of its parts disagree")

// isAbsent reports whether the node is NULL in the next entry. A repeated one is merely empty if its parent is there.
func (n *node) isAbsent() bool {
	if n.repeated {
		return n.leaves[0].level() < n.defined-1
	}
	return n.leaves[0].level() < n.defined
}

// skip passes the one entry that each leaf has where the node is NULL or empty.
func (n *node) skip() error {
	for _, l := range n.leaves {
		if l.done() || l.level() == l.defined && l.columnType.Kind != vec.Unknown {
			return errLevels
		}
		l.entry++
	}
	return nil
}

// appendColumn appends the node's value in the next row.
func (n *node) appendColumn(dst []byte, b *budget) ([]byte, error) {
	before := len(dst)
	dst, err := n.appendJSON(dst, int64(before)+b.left)
	if err != nil {
		return dst, err
	}
	for _, l := range n.leaves {
		if l.repetition() != 0 {
			return dst, errLevels
		}
	}
	return dst, b.spend(len(dst)-before, 1)
}

// appendJSON fails rather than grow dst far past limit.
func (n *node) appendJSON(dst []byte, limit int64) (_ []byte, err error) {
	first, brackets := n.leaves[0], "[]"
	if n.shape == entries {
		brackets = "{}"
	}
	switch {
	case int64(len(dst)) > limit:
		return dst, errTooLarge
	case n.isAbsent():
		return append(dst, "null"...), n.skip()
	case !n.repeated:
		return n.appendOne(dst, limit)
	case first.level() < n.defined:
		return append(dst, brackets...), n.skip()
	}
	for separator := brackets[0]; err == nil && (separator != ',' || first.repetition() == n.repeats); separator = ',' {
		dst, err = n.appendOne(append(dst, separator), limit)
	}
	return append(dst, brackets[1]), err
}

// appendOne appends a node that is there, or one element of a repeated one.
func (n *node) appendOne(dst []byte, limit int64) (_ []byte, err error) {
	switch l := n.leaves[0]; {
	case l.done() || l.level() < n.defined:
		return dst, errLevels
	case n.leaf != nil:
		return literal.AppendJSON(dst, &l.values, l.take()), nil
	case n.shape == wrapper:
		return n.children[0].appendJSON(dst, limit)
	case n.shape == entries:
		start := len(dst)
		if dst, err = n.children[0].appendJSON(dst, limit); err != nil {
			return dst, err
		}
		if dst[start] != '"' {
			dst = literal.AppendJSONString(dst[:start], append([]byte(nil), dst[start:]...))
		}
		return n.children[1].appendJSON(append(dst, ':'), limit)
	}
	separator := byte('{')
	for _, child := range n.children {
		if dst, err = child.appendJSON(appendKey(append(dst, separator), child.name), limit); err != nil {
			return dst, err
		}
		separator = ','
	}
	return append(dst, '}'), nil
}

func appendKey(dst []byte, name string) []byte {
	return append(literal.AppendJSONString(dst, []byte(name)), ':')
}
