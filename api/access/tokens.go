// Package access decides who may do what, on both ports.
//
// Invariants: a token is kept only as a digest, is compared in constant time,
// and appears in no error. A reload that fails changes nothing.
package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"unicode"

	"github.com/ingestd/ingestd/internal/fault"
)

// Role is a set of rights: those that a token has, or those that a route needs.
type Role uint8

// The roles.
const (
	Public Role = 0
	Read   Role = 1 << 0
	Write  Role = 1 << 1 // rows through the ingest routes, and no statement
	manage Role = 1 << 2
	Admin       = Read | Write | manage
)

var roles = map[string]Role{"read": Read, "write": Write, "admin": Admin}

// Has reports whether r includes every right of need.
func (r Role) Has(need Role) bool { return r&need == need }

// Require refuses a role that lacks a right of need. what names the attempt.
func (r Role) Require(need Role, what string) error {
	if r.Has(need) {
		return nil
	}
	var enough string
	for name, role := range roles {
		if role == need && role != Admin {
			enough = name + " or "
		}
	}
	return fault.Forbidden.Errorf("%s needs a token with the role %sadmin", what, enough)
}

// Digest stands for a token.
type Digest [sha256.Size]byte

// DigestOf returns a token's digest.
func DigestOf(token string) Digest { return sha256.Sum256([]byte(token)) }

type grant struct {
	digest Digest
	role   Role
}

// Tokens is the content of a token file. It is safe for concurrent use.
type Tokens struct {
	path   string
	grants atomic.Pointer[[]grant]
}

// LoadTokens reads a file of ROLE:TOKEN lines.
func LoadTokens(path string) (*Tokens, error) {
	t := &Tokens{path: path}
	return t, t.Reload()
}

// Reload reads the file again.
func (t *Tokens) Reload() error {
	text, err := os.ReadFile(t.path)
	if err != nil {
		return err
	}
	grants, err := parseTokens(string(text))
	if err != nil {
		return fmt.Errorf("%s: %w", t.path, err)
	}
	t.grants.Store(&grants)
	return nil
}

func parseTokens(text string) ([]grant, error) {
	var grants []grant
	lineOf := map[Digest]int{}
	for i, line := range strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		name, token, _ := strings.Cut(line, ":")
		token = strings.TrimSpace(token)
		g := grant{DigestOf(token), roles[strings.TrimSpace(name)]}
		switch {
		case g.role == Public || token == "":
			return nil, fmt.Errorf("line %d is not read:TOKEN, write:TOKEN or admin:TOKEN", i+1)
		case strings.ContainsFunc(token, func(c rune) bool { return unicode.IsSpace(c) || unicode.IsControl(c) }):
			return nil, fmt.Errorf("line %d has a space or a control character in its token", i+1)
		case lineOf[g.digest] != 0:
			return nil, fmt.Errorf("line %d repeats the token of line %d", i+1, lineOf[g.digest])
		}
		grants, lineOf[g.digest] = append(grants, g), i+1
	}
	if grants == nil {
		return nil, errors.New("the file has no token")
	}
	return grants, nil
}

// Role returns Public for a token that is not in the file. It takes as long whichever one matches.
func (t *Tokens) Role(token Digest) Role {
	var role Role
	for _, g := range *t.grants.Load() {
		role |= g.role * Role(subtle.ConstantTimeCompare(g.digest[:], token[:]))
	}
	return role
}
