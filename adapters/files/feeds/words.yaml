# What banks write in their exports. Case, accents, spaces and punctuation do not count, so `_` is
# only for the reader. `*` stands for any letters. A line holds one language, or a few related ones.

# Headings of dates, from the best to the worst
booking_date: |
  booking_date booked_date date_booked booked booked_at booked_on book_date posting_date post_date posted_date date_posted posted posted_on
  completed_date date_completed completed_on finished_on date_processed processed_date process_date processing_date entry_date accounting_date clearing_date cleared_date
  buchungstag buchungsdatum buchung buch_tag buchungs_dat gebucht_am verbucht_am eingangstag
  boekdatum boekingsdatum datum_verrekening verwerkingsdatum
  date_comptable date_de_comptabilisation date_comptabilisation date_de_comptabilite comptabilise_le
  data_contabile data_registrazione data_di_registrazione fecha_contable f_contable data_lançamento data_de_lançamento data_do_lançamento data_contabilística
  bokföringsdag bokföringsdatum bokf_dag bokförd bokført bokført_dato bokføringsdato bogført bogføringsdato bogført_dato kirjauspäivä bókunardagur
  data_księgowania datum_zaúčtování datum_splatnosti dátum_zaúčtovania könyvelés_dátuma könyvelési_dátum könyvelés_napja datum_knjiženja data_înregistrării
  дата_обработки* дата_проводки
date: |
  date date_time date_and_time timestamp datum datum_zeit fecha data dato dagsetning päivämäärä päivä pvm kuupäev datums dátum tarih
  дата дата_и_час дата_и_время ημερομηνία
transaction_date: |
  transaction_date txn_date trans_date tran_date date_of_transaction operation_date execution_date payment_date purchase_date trade_date started_date created created_at created_on
  belegdatum einkaufsdatum umsatzdatum transaktionsdatum ausführungsdatum abschlussdatum transactiedatum uitvoeringsdatum datum_verrichting
  date_opération date_d_opération date_de_l_opération date_op date_de_transaction date_transaction date_d_exécution
  data_operazione fecha_operación fecha_de_operación f_operación data_movimento data_mov data_operação data_da_operação
  transaktionsdag transaktionsdato transaksjonsdato utført_dato maksupäivä tapahtumapäivä
  data_operacji data_transakcji datum_provedení datum_transakce tranzakció_dátuma data_tranzacției işlem_tarihi дата_операции дата_операції
value_date: |
  value_date val_date value_dt effective_date interest_date settlement_date wertstellung wertstellungsdatum wertstellung_valuta wert valuta valutadatum rentedatum
  date_de_valeur date_valeur date_val valeur data_valuta fecha_valor f_valor data_valor valutadag rentedato valør valørdato arvopäivä data_waluty értéknap
any_date: |
  date* *date *datum* fecha* data_* *dato *päivä *dátuma *tarihi дата*

# Headings of amounts
booked_amount: |
  billing_amount billed_amount booked_amount settled_amount settlement_amount account_amount *in_account_currency
  buchungsbetrag abrechnungsbetrag *in_kontowährung zaúčtovaná_částka částka_v_měně_účtu kwota_w_walucie_rachunku сумма_платежа *в_валюте_счета *в_валюту_счета
amount: |
  amount transaction_amount txn_amount trans_amount amount_total total_amount amt net net_amount gross gross_amount
  betrag umsatz brutto netto bedrag transactiebedrag montant montant_de_l_opération montant_de_la_transaction
  importo importe import monto cantidad montante
  belopp beløb beløp määrä summa upphæð suma sumă kwota kwota_operacji kwota_transakcji částka objem čiastka összeg tranzakció_összege iznos znesek tutar işlem_tutarı
  сумма сумма_операции сума ποσό
any_amount: |
  value valor debit_credit credit_debit amount* *amount *betrag betrag* *bedrag bedrag* montant* importo* importe* kwota* *belopp *beløb *beløp částka* *összeg* сумма*
foreign_amount: |
  *foreign* original* orig_* local_amount local_currency *fremdwährung* *fremdwaehrung* ursprünglich* oorspr* *vreemde* *d_origine *original *originale původní* *oryginaln*
not_amount: |
  *fee* *tax* *vat *commission* *gebühr* *charge* *cashback* *interest* *limit* *discount* *rate
debit: |
  debit debits debit_amount amount_debit debit_amt dr dr_amount debited withdrawal withdrawals withdrawal_amount withdrawal_amt withdrawals_dr
  paid_out money_out out outflow amount_out funds_out outgoing spent
  soll belastung belastungen lastschrift ausgang ausgaben ausgabe auszahlung soll_betrag betrag_soll af debet bedrag_af afschrijving uit
  montant_débit addebiti addebito uscite uscita dare cargo cargos debe débito débitos retiro retiros saída saídas
  uttag ut ut_fra_konto ut_av_konto uttak hævet udbetaling otto obciążenia obciążenie wydatki výdaj výdaje terhelés isplata v_breme breme debetas deebet borç
  расход разход дебет дебит списание χρέωση
credit: |
  credit credits credit_amount amount_credit credit_amt cr cr_amount credited deposit deposits deposit_amount deposit_amt deposits_cr
  paid_in money_in in inflow amount_in funds_in incoming received lodgement lodgements
  haben gutschrift gutschriften eingang einnahmen einnahme einzahlung haben_betrag betrag_haben bij bedrag_bij bijschrijving
  montant_crédit accrediti accredito entrate entrata avere abono abonos haber crédito créditos ingreso ingresos depósito depósitos entrada entradas
  insättning inn inn_på_konto innskudd indsat indbetaling pano uznania uznanie wpływy příjem příjmy jóváírás uplata v_dobro dobro kredit kreditas kreedit alacak
  приход кредит зачисление πίστωση
balance: |
  *balance* bal running_bal *saldo* *kontostand* solde* *_solde sold sold_final *zůstatek* *zostatok* *egyenleg* stanje bakiye likutis atlikums jääk staða
  disponible disponibelt *остаток* *залишок* *салдо* υπόλοιπο

# Headings of the other fields
id: |
  id transaction_id txn_id trans_id fitid transaktions_id transaktionscode transactie_id id_transakce id_pohybu id_transakcji id_transazione id_de_transaction arkistointitunnus
own_account: |
  account_id own_account my_account our_account holder_account account_iban own_iban
  auftragskonto iban_auftragskonto kontonummer_auftragskonto auftraggeberkonto iban_auftraggeberkonto eigene_iban eigenes_konto eigene_kontonummer eigen_rekening
account: |
  account account_number account_no acct_no acct_number account_nr account_num bank_account iban iban_bban
  konto kontonummer konto_nr rekening rekeningnummer compte numéro_de_compte n_de_compte conto numero_conto cuenta número_de_cuenta conta
  tilinumero tili rachunek numer_rachunku numer_konta účet číslo_účtu számlaszám sąskaitos_nr kliendi_konto klienta_konts счет номер_счета
other_account: |
  counterparty counter_account* counterparty_account* counterparty_iban partner_iban partner_account* payee_account* beneficiary_account* other_party_account*
  gegenkonto* iban_zahlungsbeteiligter tegenrekening* *rekeningnummer_tegenpartij *rekening_tegenpartij *compte_contrepartie compte_de_la_contrepartie
  *protiúč* partner_számlaszáma modkonto motkonto referenzkonto verrechnungskonto
party: |
  *payee* *payer* *beneficiary* *recipient* *counterparty* partner* name merchant*
  *empfänger* *empfaenger* *auftraggeber *begünstigte* *beguenstigte* *zahlungspflichtige* *zahlungsbeteiligte* naam *tegenpartij *begunstigde*
  *bénéficiaire* *contrepartie* *beneficiario* mottagare mottaker modtager saaja* *odbiorca* *kontrahent*
bank: |
  bank bank_code blz bic bankleitzahl bic_swift swift bic_swift_code kód_banky
type: |
  type transaction_type txn_type trans_type tran_type type_of_transaction
  typ umsatzart umsatztyp transaktionstyp transaktionsart buchungsart vorgang mutatiesoort transactietype betaalwijze
  type_d_opération type_opération type_de_l_opération type_de_transaction tipo tipologia tipo_operazione tipo_de_operación tipo_de_movimiento
  transaksjonstype transaktionstype tapahtumalaji typ_transakcji typ_operacji rodzaj_operacji typ_transakce tranzakció_típusa
direction: |
  direction credit_debit* debit_credit* debit_kredit* cr_dr* dr_cr* debit_or_credit credit_or_debit d_c c_d d_k cdt_dbt_ind in_out sign
  soll_haben* s_h richtung af_bij bij_af credit_debet debet_credit debet_kredit sens dare_avere segno debe_haber d_h cargo_abono
  débito_crédito bevétel_kiadás deebet_kreedit* debets_kredīts
currency: |
  currency currency_code ccy cur curr transaction_currency währung waehrung whg munt muntsoort valuta valutacode devise monnaie monn divisa moneda moeda
  valuutta waluta měna mena devizanem pénznem valiuta valuuta валюта
booked_currency: |
  account_currency billing_currency buchungswährung kontowährung měna_účtu tranzakció_devizaneme валюта_платежа валюта_счета
status: |
  status state transaction_status payment_status booking_status buchungsstatus info statut état stato stato_operazione estado situação tila stav stan állapot статус

# Headings of what may differ between two downloads of one transaction
changing: |
  no nr n num row line item_no index seq s_no sr_no sl_no serial_no lp lfd_nr pos radnummer
  *categor* *kategor* note notes notiz notizen tag tags label labels notes_and_tags receipt reconciled pointage afstemt
  statement_no statement_number auszug auszugsnummer afschriftnummer uitgavenstaat abrechnungskennzeichen *abgerechnet* export_date

# Cells
credit_word: |
  credit c cr crdt cred k kredit in inflow incoming income deposit received money_in paid_in
  haben h gutschrift eingang einnahme bij avere entrata accredito haber abono ingreso crédito entrada inn uznanie příjem jóváírás bevétel приход кредит
debit_word: |
  debit d dr db dbit dbt deb debet out outflow outgoing expense withdrawal sent money_out paid_out
  soll s belastung ausgang ausgabe af uit dare uscita addebito debe cargo gasto débito saída ut obciążenie výdaj terhelés kiadás расход дебет
booked_word: |
  booked book posted complete completed cleared settled processed executed success successful succeeded done ok paid approved confirmed reconciled
  gebucht umsatz_gebucht abgeschlossen ausgeführt geboekt voltooid uitgevoerd comptabilisé comptabilisée exécuté exécutée terminé effectué accepté
  contabilizzato eseguito completato contabilizado completado concluído bokförd bokført bogført udført utført toteutunut zaksięgowana zrealizowana zaúčtováno provedeno исполнено
unbooked_word: |
  pending* pdng authorised authorized authorisation authorization hold on_hold reserved scheduled processing in_progress unposted not_booked
  failed failure declined denied rejected refused cancelled canceled reverted void voided expired unsuccessful
  *vorgemerkt offen ausstehend nicht_gebucht abgelehnt fehlgeschlagen storniert in_behandeling in_afwachting gereserveerd geweigerd mislukt geannuleerd
  en_attente en_cours à_venir refusé refusée rejeté annulé annulée échoué in_attesa in_sospeso non_contabilizzato da_contabilizzare autorizzato rifiutato annullato
  pendiente rechazado rechazada cancelado cancelada fallido pendente recusado
  reserverat reserverad preliminär reservert reserveret venter afventer afvist avvist nekad varaus katevaraus odottaa blokada oczekująca odrzucona blokace čekající zamítnuto függőben
  в_обработке отклонено
# A cell that says only this marks a balance, even in a row with a date and an amount.
balance_label: |
  opening_balance closing_balance beginning_balance ending_balance starting_balance previous_balance initial_balance final_balance end_of_day_balance
  balance_brought_forward balance_carried_forward balance_forward brought_forward carried_forward balance_b_f balance_c_f
  saldo anfangssaldo endsaldo schlusssaldo eröffnungssaldo saldovortrag alter_saldo neuer_saldo kontostand alter_kontostand neuer_kontostand tagessaldo beginsaldo eindsaldo
  solde ancien_solde nouveau_solde solde_initial solde_final solde_précédent solde_d_ouverture solde_de_clôture
  saldo_iniziale saldo_finale saldo_contabile saldo_contabile_iniziale saldo_contabile_finale saldo_inicial saldo_final saldo_anterior saldo_do_dia
  ingående_saldo utgående_saldo inngående_saldo utgående_saldo startsaldo slutsaldo alkusaldo loppusaldo algsaldo lõppsaldo
  saldo_początkowe saldo_końcowe počáteční_zůstatek konečný_zůstatek nyitó_egyenleg záró_egyenleg sold_inițial sold_final
  likutis_pradžiai likutis_pabaigai sākuma_atlikums beigu_atlikums входящий_остаток исходящий_остаток
  turnover debit_turnover credit_turnover apyvarta apgrozījums käive
total_label: |
  total* *total *totals sum sum_of* summe* *summe gesamt* totaal* totaux somme summa suma razem celkem összesen yhteensä i_alt toplam итого*
as_of: |
  as_of as_at on at per am vom zum au al a op en em
# Before the holder's account in the lines above the headings, beside the headings of accounts
account_label: |
  account_details_for account_name statement_for card_number card_no credit_card girokonto kreditkarte kartennummer kontonummer_iban iban_kontonummer
  compte_courant compte_n conto_corrente numero_rapporto dla_rachunku
