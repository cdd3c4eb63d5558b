package engine

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/sql"
)

// Status says where a session stands.
type Status uint8

// The statuses.
const (
	Idle          Status = iota // also within an implicit transaction
	InTransaction               // after BEGIN
	Failed                      // nothing runs until ROLLBACK
)

const maxSavepoints = 10_000

// transaction is a session's work of several statements.
type transaction struct {
	status     Status
	began      time.Time
	modes      sql.TransactionModes
	settings   settings // to return to
	savepoints []savepoint
	lease      *lease // nil until a statement needs the snapshot
}

type savepoint struct {
	name     string
	state    store.Savepoint
	settings settings
}

var errFailed = fault.FailedTransaction.Errorf("the transaction has failed, and runs no more statements").WithHint("end it with ROLLBACK")

// Status returns where the session stands.
func (s *Session) Status() Status {
	if s.open == nil {
		return Idle
	}
	return s.open.status
}

func (s *Session) modes() sql.TransactionModes {
	if s.open == nil {
		return s.defaults
	}
	return s.open.modes
}

// Isolation returns the level that was asked for, in lower case.
func (s *Session) Isolation() string { return cmp.Or(s.modes().Isolation, "repeatable read") }

// ReadOnly reports whether a write would be refused.
func (s *Session) ReadOnly() bool { return s.readOnly || s.modes().Access == "read only" }

// BeginImplicit makes the statements up to EndImplicit one transaction, unless
// one is open. They are not run again after a conflict, as a lone statement is.
func (s *Session) BeginImplicit() {
	if s.open == nil {
		s.open = &transaction{began: time.Now(), modes: s.defaults, settings: s.settings}
	}
}

// EndImplicit commits the open transaction, unless BEGIN has made it explicit.
func (s *Session) EndImplicit(ctx context.Context) error {
	if s.open == nil || s.open.status != Idle {
		return nil
	}
	return s.commit(ctx)
}

// Fail does to the open transaction what an error in a statement does.
func (s *Session) Fail() {
	t := s.open
	if t == nil || t.status == Idle {
		s.end(false)
		return
	}
	if t.status = Failed; len(t.savepoints) == 0 {
		t.dropLease()
	}
}

// Close rolls back the open transaction.
func (s *Session) Close() { s.end(false) }

func (s *Session) end(committed bool) {
	if t := s.open; t != nil {
		if t.dropLease(); !committed {
			s.settings = t.settings
		}
		s.settings.endLocal()
		s.open = nil
	}
}

func (t *transaction) dropLease() {
	if t.lease != nil {
		t.lease.end(errEnded)
		t.lease = nil
	}
}

// within runs work on the open transaction, and takes its snapshot if need be.
func (s *Session) within(work func(*store.Txn) error) error {
	t := s.open
	if t.status == Failed {
		return errFailed
	}
	if t.lease == nil {
		t.lease = s.engine.newLease()
	}
	return t.lease.use(work)
}

func (s *Session) commit(ctx context.Context) (err error) {
	if l := s.open.lease; l != nil {
		err = explainEnd(ctx, s.engine.request(func() error {
			return l.use(func(txn *store.Txn) error {
				if txn.Changed() && s.Isolation() == "serializable" {
					if err := txn.Certify(ctx, l.read); err != nil {
						return err
					}
				}
				return txn.Commit(ctx)
			})
		}))
	}
	s.end(err == nil)
	return err
}

// control runs BEGIN, COMMIT and their like.
func (s *Session) control(ctx context.Context, c *sql.Transaction) (o Outcome, err error) {
	o.Command = string(c.Action)
	status, ends := s.Status(), c.Action == sql.Commit || c.Action == sql.Rollback
	if status == Failed && !ends && c.Action != sql.RollbackTo {
		return o, errFailed
	}
	if ends && status == Idle || c.Action == sql.SetTransaction && s.open == nil {
		o.Notices = []string{"there is no transaction in progress"}
	}
	switch c.Action {
	case sql.Begin, sql.Start:
		if status == InTransaction {
			o.Notices = []string{"there is already a transaction in progress"}
		}
		s.BeginImplicit()
		s.open.status, s.open.modes = InTransaction, override(s.open.modes, c.Modes)
	case sql.SetTransaction:
		if o.Command = "SET"; s.open != nil {
			s.open.modes = override(s.open.modes, c.Modes)
		}
	case sql.SetDefaults:
		o.Command, s.defaults = "SET", override(s.defaults, c.Modes)
	case sql.Commit, sql.Rollback:
		if c.Action == sql.Commit && s.open != nil && status != Failed {
			return o, s.commit(ctx)
		}
		if s.end(false); status == Failed {
			o.Command = string(sql.Rollback)
		}
	default:
		if status == Idle {
			return o, fault.NoTransaction.Errorf("%s can be used only after BEGIN", c.Action)
		}
		o.Command, err = s.controlSavepoint(c)
	}
	return o, err
}

func override(modes, by sql.TransactionModes) sql.TransactionModes {
	return sql.TransactionModes{Isolation: cmp.Or(by.Isolation, modes.Isolation), Access: cmp.Or(by.Access, modes.Access)}
}

func (s *Session) controlSavepoint(c *sql.Transaction) (command string, err error) {
	t := s.open
	if c.Action == sql.Savepoint {
		if len(t.savepoints) == maxSavepoints {
			return "", fault.LimitExceeded.Errorf("a transaction can hold at most %d savepoints", maxSavepoints)
		}
		return "SAVEPOINT", s.within(func(txn *store.Txn) error {
			t.savepoints = append(t.savepoints, savepoint{c.Savepoint, txn.Savepoint(), s.settings})
			return nil
		})
	}
	for i, p := range slices.Backward(t.savepoints) {
		if p.name != c.Savepoint {
			continue
		}
		if c.Action == sql.Release {
			t.savepoints = t.savepoints[:i]
			return "RELEASE", nil
		}
		t.savepoints, t.status, s.settings = t.savepoints[:i+1], InTransaction, p.settings
		return "ROLLBACK", s.within(func(txn *store.Txn) error {
			txn.RollBack(p.state)
			return nil
		})
	}
	return "", fault.UnknownSavepoint.Errorf("savepoint %q does not exist", c.Savepoint)
}
