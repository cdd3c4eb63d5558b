package store

// Head identifies a head in every snapshot that shows it. Its rows and series
// only grow and keep their numbers, so a reader may keep an index of them.
type Head head

// HeadOf returns the head behind a part, or nil for a stripe.
func HeadOf(p Part) *Head {
	if part, ok := p.(*headPart); ok {
		return (*Head)(part.view.head)
	}
	return nil
}
