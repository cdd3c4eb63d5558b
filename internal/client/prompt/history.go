package prompt

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
)

const (
	maxHistory = 1000
	// lineBreak stands for a newline, so that a statement is one line to edit and one line of the file.
	lineBreak = "↵"
)

// history is a term.History of whole statements.
type history struct {
	path     string   // or "" to keep none
	entries  []string // oldest first
	recalled bool     // for the current line
}

func loadHistory(path string) (*history, error) {
	h := &history{path: path}
	text, err := os.ReadFile(path)
	if path == "" || errors.Is(err, fs.ErrNotExist) {
		return h, nil
	}
	h.entries = strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	if err == nil && len(h.entries) > 2*maxHistory {
		h.entries = slices.Clone(h.entries[len(h.entries)-maxHistory:])
		err = os.WriteFile(path, []byte(strings.Join(h.entries, "\n")+"\n"), 0o600)
	}
	return h, err
}

// Add is offered each line, and waits for remember.
func (*history) Add(string) {}

func (h *history) Len() int { return len(h.entries) }

func (h *history) At(age int) string {
	h.recalled = true
	return h.entries[len(h.entries)-1-age]
}

// remember appends, so that two prompts at once keep each other's statements. It fails only once.
func (h *history) remember(text string) error {
	entry := strings.ReplaceAll(strings.TrimSpace(text), "\n", lineBreak)
	if entry == "" || len(h.entries) > 0 && h.entries[len(h.entries)-1] == entry {
		return nil
	}
	if h.entries = append(h.entries, entry); h.path == "" {
		return nil
	}
	file, err := os.OpenFile(h.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err == nil {
		_, err = file.WriteString(entry + "\n")
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		h.path = ""
	}
	return err
}
