package sql

// Transaction is a statement that controls a transaction.
type Transaction struct {
	Pos
	Action    TransactionAction
	Modes     TransactionModes
	Savepoint string
}

// TransactionAction is what a Transaction does, spelled as its statement begins.
type TransactionAction string

// The actions.
const (
	Begin          TransactionAction = "BEGIN"
	Start          TransactionAction = "START TRANSACTION"
	Commit         TransactionAction = "COMMIT"
	Rollback       TransactionAction = "ROLLBACK"
	Savepoint      TransactionAction = "SAVEPOINT"
	Release        TransactionAction = "RELEASE SAVEPOINT"
	RollbackTo     TransactionAction = "ROLLBACK TO SAVEPOINT"
	SetTransaction TransactionAction = "SET TRANSACTION"
	SetDefaults    TransactionAction = "SET SESSION CHARACTERISTICS"
)

// TransactionModes are in lower case, and empty where none is given.
type TransactionModes struct {
	Isolation string // "read committed", "serializable" and so on
	Access    string // "read only" or "read write"
}

func (*Transaction) statement() {}

// transaction returns nil if another kind of statement comes next.
func (p *parser) transaction() *Transaction {
	s := &Transaction{Pos: p.pos()}
	switch {
	case p.accept("begin"):
		p.acceptAny("work", "transaction")
		s.Action, s.Modes = Begin, p.transactionModes()
	case p.accept("start", "transaction"):
		s.Action, s.Modes = Start, p.transactionModes()
	case p.accept("set", "transaction"):
		p.refuse("snapshot")
		s.Action, s.Modes = SetTransaction, p.transactionModes()
	case p.accept("set", "session", "characteristics"):
		p.expect("as", "transaction")
		s.Action, s.Modes = SetDefaults, p.transactionModes()
	case p.acceptAny("commit", "end") != "":
		s.Action = Commit
		p.transactionEnd()
	case p.acceptAny("rollback", "abort") != "":
		s.Action = Rollback
		if p.transactionEnd(); p.accept("to") {
			p.accept("savepoint")
			s.Action, s.Savepoint = RollbackTo, p.name().Name
		}
	case p.accept("savepoint"):
		s.Action, s.Savepoint = Savepoint, p.name().Name
	case p.accept("release"):
		p.accept("savepoint")
		s.Action, s.Savepoint = Release, p.name().Name
	default:
		return nil
	}
	return s
}

func (p *parser) transactionEnd() {
	p.acceptAny("work", "transaction")
	p.refuse("prepared", "and chain")
	p.accept("and", "no", "chain")
}

func (p *parser) transactionModes() (m TransactionModes) {
	for ; ; p.accept(",") {
		switch {
		case p.accept("isolation", "level"):
			switch m.Isolation = p.expectAny("serializable", "repeatable", "read"); m.Isolation {
			case "repeatable":
				m.Isolation += " " + p.expectAny("read")
			case "read":
				m.Isolation += " " + p.expectAny("committed", "uncommitted")
			}
		case p.accept("read"):
			m.Access = "read " + p.expectAny("only", "write")
		case p.accept("deferrable"), p.accept("not", "deferrable"): // a reader never fails to serialize
		default:
			return m
		}
	}
}
