package main

import (
	"strings"
	"testing"
)

func TestAFileIsNotTakenForTheTable(t *testing.T) {
	for table, refused := range map[string]bool{"import.go": true, "./main.go": true, "app.events": false, "readings": false} {
		if err := (&importCommand{Table: table, Files: []string{"query.go"}}).Validate(); (err != nil) != refused {
			t.Errorf("%s: %v", table, err)
		}
	}
}

func TestHabitsOfOtherPrograms(t *testing.T) {
	for typed, want := range map[string]string{
		"": "--help", "help": "--help", "help import": "import --help", "--version": "version", "import help -": "import help -",
	} {
		if got := strings.Join(withHabits(strings.Fields(typed)), " "); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
