package main

import (
	"fmt"

	"github.com/ingestd/ingestd/internal/store"
)

// repair mends a data folder if it is damaged, and prints what that has cost.
func repair(c store.Config) error {
	repaired, err := store.Repair(c)
	if err != nil || repaired.Aside == "" {
		return err
	}
	_, err = fmt.Printf("%sthe replaced files and this report are in %s\n", repaired.Account, repaired.Aside)
	return err
}
