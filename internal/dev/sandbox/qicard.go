package sandbox

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/big"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

const (
	qiUser     = "sandbox"
	qiPassword = "qi-sandbox-password"
	qiTerminal = "100001"
	qiAPI      = "/qicard/api/v1"
)

var (
	qiKey   = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })
	baghdad = time.FixedZone("GMT+3", 3*60*60)
)

type qicard struct {
	*Gateways
	key       *rsa.PrivateKey
	publicKey []byte
	// spent holds every requestId that a POST has used.
	spent map[string]bool
}

func newQiCard(g *Gateways) (*qicard, error) {
	key, err := qiKey()
	if err != nil {
		return nil, err
	}
	public, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	if err != nil {
		return nil, err
	}
	q := &qicard{g, key, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public}), map[string]bool{}}
	q.route("POST", "/payment", q.create)
	q.route("POST", "/payment/{id}/refund", q.refund)
	q.route("GET", "/payment/{id}/status", func(c call) answer { return q.status(g.byID(QiCard, c.PathValue("id"))) })
	q.route("GET", "/payment/status/by/request/{id}", func(c call) answer {
		return q.status(g.find(func(p *payment) bool { return p.provider == QiCard && string(p.request) == c.PathValue("id") }))
	})
	g.page(QiCard, qiAPI+"/payment/{id}")
	return q, nil
}

func (q *qicard) settings() map[string]any {
	return object{"base_url": q.base + qiAPI, "username": qiUser, "password": qiPassword, "terminal_id": qiTerminal, "public_key": string(q.publicKey)}
}

func (q *qicard) route(method, path string, handle func(call) answer) {
	q.api(QiCard, method+" "+qiAPI+path, func(c call) answer {
		if user, password, _ := c.BasicAuth(); user != qiUser || password != qiPassword {
			return qiError(http.StatusUnauthorized, 27, "BAD_CREDENTIALS")
		}
		if c.Header.Get("X-Terminal-Id") != qiTerminal {
			return qiError(http.StatusBadRequest, 9, "TERMINAL_NOT_FOUND_EXCEPTION")
		}
		return handle(c)
	})
}

func qiError(status, code int, description string) answer {
	return answer{status: status, body: object{"error": object{"code": code, "description": description}}}
}

func qiInvalid() answer  { return qiError(http.StatusBadRequest, 21, "VALIDATION_ERROR") }
func qiNotFound() answer { return qiError(http.StatusForbidden, 12, "PAYMENT_NOT_FOUND") }
func qiRepeated() answer { return qiError(http.StatusForbidden, 5, "requestId already used") }

type qiRequest struct {
	RequestID string `json:"requestId"`
	// Amount stays raw so that a quoted one is refused.
	Amount          json.RawMessage   `json:"amount"`
	Currency        money.Currency    `json:"currency"`
	FinishURL       string            `json:"finishPaymentUrl"`
	NotificationURL string            `json:"notificationUrl"`
	AdditionalInfo  map[string]string `json:"additionalInfo"`
}

func readQiRequest(c call) (in qiRequest, valid bool) {
	err := json.Unmarshal(c.body, &in)
	return in, err == nil && in.RequestID != "" && len(in.RequestID) <= 36
}

func (q *qicard) create(c call) answer {
	in, valid := readQiRequest(c)
	amount, err := money.Parse(money.Decimal(in.Amount), in.Currency)
	if !valid || err != nil || !amount.IsPositive() || !isWebURL(in.FinishURL) || len(in.FinishURL) > 1024 {
		return qiInvalid()
	}
	if q.spent[in.RequestID] {
		return qiRepeated()
	}
	q.spent[in.RequestID] = true
	id := uuid.NewString()
	p := &payment{
		provider: QiCard, id: id, request: ident.RequestID(in.RequestID), amount: amount, description: in.AdditionalInfo["description"],
		url: q.base + qiAPI + "/payment/" + id, returnURL: in.FinishURL, webhookURL: in.NotificationURL, created: time.Now(),
	}
	q.payments = append(q.payments, p)
	created := qiPayment(p, "", amount)
	created["formUrl"] = p.url
	return ok(created)
}

func (q *qicard) status(p *payment) answer {
	if p == nil {
		return qiNotFound()
	}
	outcome, taken := p.reported()
	return ok(qiPayment(p, outcome, taken))
}

func qiStatus(outcome Outcome) string {
	return cmp.Or(map[Outcome]string{Success: "SUCCESS", Failure: "FAILED"}[outcome], "CREATED")
}

func qiPayment(p *payment, outcome Outcome, taken money.Money) object {
	body := object{
		"requestId": p.request, "paymentId": p.id, "status": qiStatus(outcome), "canceled": p.expired(),
		"amount": qiAmount(p.amount), "currency": taken.Currency(), "creationDate": qiDate(p.created),
		"additionalInfo": object{"description": p.description},
	}
	if outcome == Success {
		body["confirmedAmount"], body["paymentType"] = qiAmount(taken), "CARD"
		body["details"] = object{"resultCode": "00", "maskedPan": "521372******8582", "paymentSystem": "MASTER_CARD"}
	}
	return body
}

func qiAmount(amount money.Money) json.Number {
	exact, _ := new(big.Rat).SetString(string(amount.Decimal()))
	return json.Number(exact.FloatString(3))
}

func qiDate(t time.Time) string { return t.In(baghdad).Format("2006-01-02T15:04:05") }

func (q *qicard) refund(c call) answer {
	in, valid := readQiRequest(c)
	p := q.byID(QiCard, c.PathValue("id"))
	if p == nil {
		return qiNotFound()
	}
	amount, err := money.Parse(money.Decimal(in.Amount), p.amount.Currency())
	if !valid || err != nil {
		return qiInvalid()
	}
	if q.spent[in.RequestID] {
		return qiRepeated()
	}
	if q.refundOutcome == RefundRefused {
		return qiError(http.StatusForbidden, 5, "CAN_NOT_PROCESS_REQUEST")
	}
	q.spent[in.RequestID] = true
	r := p.giveBack(amount, q.refundOutcome)
	if r == nil {
		return qiError(http.StatusBadRequest, 20, "REFUND_ERROR")
	}
	return ok(object{
		"refundId": r.id, "requestId": in.RequestID, "paymentId": p.id, "amount": qiAmount(amount),
		"currency": amount.Currency(), "creationDate": qiDate(r.created), "canceled": false,
		"status": map[RefundOutcome]string{RefundSucceeded: "SUCCESS", RefundPending: "PROCESSING", RefundFailed: "FAILED"}[r.outcome],
	})
}

// attempted signs the amount with three decimals, though the body writes it without them.
func (q *qicard) attempted(p *payment, outcome Outcome) Notification {
	body := qiPayment(p, outcome, p.amount)
	body["amount"] = json.Number(p.amount.Decimal())
	digest := sha256.Sum256(fmt.Appendf(nil, "%s|%s|%s|%s|%s", p.id, qiAmount(p.amount), p.amount.Currency(), qiDate(p.created), qiStatus(outcome)))
	signature, err := rsa.SignPKCS1v15(nil, q.key, crypto.SHA256, digest[:])
	if err != nil {
		panic(err) // the key was generated here
	}
	return Notification{cmp.Or(p.webhookURL, q.webhookURL(QiCard)), http.Header{
		"Content-Type": {"application/json"}, "X-Terminal-Id": {qiTerminal}, "X-Signature": {base64.StdEncoding.EncodeToString(signature)},
	}, encode(body)}
}

// refunded is empty: Qi documents no webhook for refunds.
func (q *qicard) refunded(*payment, *refund) []Notification { return nil }

func (q *qicard) returnQuery(p *payment) url.Values {
	return url.Values{"requestId": {string(p.request)}, "paymentId": {p.id}, "paymentType": {"CARD"}, "status": {qiStatus(p.outcome)}}
}
