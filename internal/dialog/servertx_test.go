package dialog_test

import (
	"net"
	"testing"

	"github.com/focus/focus/internal/dialog"
)

func TestAnAnswerThatCannotBeSentLeavesNoTransaction(t *testing.T) {
	t.Parallel()
	var a *agent
	asked, gone := make(chan bool), make(chan bool)
	a = newAgent(t, dialog.Options{OnInvite: func(in *dialog.Incoming) {
		asked <- true
		<-gone
		a.accept(in)
	}})
	conn, err := net.Dial("tcp", a.Addr().String())
	newPeer(t).callTo(a.Addr()).over("TCP", conn, err).send("INVITE", theirSDP)
	receive(t, asked)
	conn.Close()
	a.awaitCount("sip_connections", 0)
	close(gone)
	receive(t, a.owners).saw("ended")
	a.awaitCount("sip_transactions", 0)
}
