"""The headings that stand for each role, best first. Those after a bar are weak: the cells must bear them out."""

HEADINGS = {
    "asset": "ticker tickers symbol symbols sym tic holdingticker stockticker securityticker issuerticker "
    "tickersymbol stocksymbol tradingsymbol emittententicker bloombergticker bbgticker bloomberg localticker "
    "symbolcusip symbolisin symboolisin symbool symbole símbolo kürzel tickerisin mnemo mnémonique epic tidm scrip "
    "ric asset assets coin token тикер ティッカー 銘柄コード 証券コード コード 证券代码 股票代码 代码 종목코드 "
    "kortnamn sembol 股票代號 證券代號 códigodenegociação | "
    "instrument instrumentcode securitycode stockcode assetcode code código codice financialinstrument",
    "code": "isin isincode codeisin códigoisin codiceisin cusip sedol wkn valor valoren valorennummer figi permno "
    "secid securityid securityidentifier identifier assetid instrumentid securitynumber | series variable key",
    "id": "id holdingid positionid tradeid dealid",
    "name": "name security securityname securitydescription holdingname investmentname investment instrumentname "
    "assetname assetdescription stock stockname company companyname issuer issuername nameofissuer description "
    "shortname product produto produkt produit producto prodotto titel wertpapier wertpapiername bezeichnung aktie nom "
    "libellé titre nombre nome titolo descripción descrizione ativo activo naam omschrijving namn navn nazwa название "
    "наименование 銘柄 銘柄名 名称 证券名称 股票名称 股票名稱 종목명 nameoftheinstrument инструмент",
    "quantity": "quantity qty shares units sharesheld numberofshares noofshares numshares sharecount sharequantity "
    "numberofunits sharesparvalue sharespar sharesface sharesprincipal sharesorprincipalamount sshprnamt shrsorprnamt "
    "quantityface sharescontracts contracts numberofcontracts lots stück stücke stückzahl anzahl menge bestand "
    "stücknominal stücknom stücknominale nominalstück quantité qté nombredetitres cantidad títulos acciones "
    "participaciones quantità quantidade qtd qtde aantal antal antall ilość liczba määrä количество 数量 保有数量 "
    "株数 保有株数 持仓数量 股票余额 持股数 수량 보유수량 volym ownedquantity quantityowned sharesowned "
    "adet množství closingquantity 股數 持有股數 numberoflots nooflots | position "
    "positions pos holding holdings nominal nominale size positionsize balance saldo",
    "face": "face facevalue faceamount par parvalue paramount principal nennwert nominalamount nominalvalue",
    "value": "marketvalue marketval mktval mktvalue mv value positionvalue holdingvalue holdingsvalue fairvalue "
    "valuation marketvalueamount marktwert kurswert wert positionswert depotwert valeur valeurdemarché valorisation "
    "valeurboursière valordemercado valormercado valoración controvalore valore valoredimercato waarde marktwaarde "
    "värde marknadsvärde verdi markedsverdi værdi wartość стоимость 評価額 時価 時価評価額 市值 最新市值 평가금액 "
    "持仓市值 参考市值 marketfairvalue valoratualizado valoratual piyasadeğeri hodnota totalwert closingvalue | "
    "tutar amount amounts betrag montant importe importo bedrag exposure marketexposure curval "
    "total dollars money",
    "notional": "notional notionalvalue notionalamount nominalwert valeurnotionnelle valornocional valorenozionale",
    "weight": "weight weights weighting weightings wgt wt marketweight allocation gewicht gewichtung anteil "
    "depotanteil poids pondération peso ponderación weging vikt andel waga доля вес 比率 構成比 組入比率 权重 비중 "
    "ponderazione",
    "price": "price marketprice mktprice markprice lastprice closeprice closingprice shareprice unitprice cleanprice "
    "pxlast pxclose last close closing clôture mark ltp nav kurs aktuellerkurs schlusskurs cours derniercours precio "
    "cotización prezzo preço cotação koers slotkoers цена 現在値 株価 最新价 현재가 "
    "市價 市价 kurz sonfiyat fiyat preçodefechamento",
    "multiplier": "multiplier mult contractmultiplier pricemultiplier contractsize pointvalue multiplikator "
    "kontraktgröße multiplicateur multiplicador contractunit sharespercontract unitspercontract "
    "quotité moltiplicatore 合约乘数 乘数 승수 | lotsize boardlot",
    "side": "side longshort ls buysell bs direction positionside payoffprofile short isshort shortflag sign seite "
    "richtung kaufverkauf sens achatvente lado 売買 売買区分 方向 持仓方向 买卖方向 多空 매매구분 segno "
    "köpsälj islong",
    "unit": "sshprnamttype shprn quantitytype amounttype quantityunit unitofmeasure uom einheit unité unit",
    "currency": "currency ccy curr cur crncy currencycode currencyprimary währung whg devise divisa moneda valuta "
    "moeda waluta валюта 通貨 币种 통화",
    "quote_currency": "marketcurrency localcurrencycode localcurrency localccy tradingcurrency tradecurrency "
    "pricecurrency quotecurrency securitycurrency instrumentcurrency assetcurrency marktwährung handelswährung "
    "devisedemarché valutadimercato devisedumarché divisademercado",
    "base_currency": "basecurrency basecurrencycode baseccy reportingcurrency portfoliocurrency fundcurrency "
    "accountcurrency referencecurrency basiswährung fondswährung referenzwährung",
    "fx_rate": "fxrate fx fxratetobase exchangerate wechselkurs devisenkurs tauxdechange tipodecambio",
    "date": "asof asofdate asat reportdate positiondate holdingsdate holdingdate valuationdate businessdate "
    "statementdate snapshotdate navdate effectivedate periodofreport cob cobdate stichtag 基準日 | date datum "
    "fecha data dato дата 日付 日期 날짜",
    "lot": "lot lotid lotnumber taxlot open opendate opendatetime acquired dateacquired acquisitiondate purchasedate "
    "kaufdatum tradedate settlementdate settledate",
    "level": "levelofdetail datadiscriminator recordtype rowtype",
    "book": "book account accountname accountnumber accountno accountid accountcode accountnamenumber acct acctno "
    "clientaccountid subaccount portfolio portfolioname portfolioid portfoliocode subportfolio sleeve desk entity "
    "client depot depotnummer konto compte portefeuille cuenta cartera conto portafoglio rekening carteira 口座 账户 "
    "계좌 mandate | fund fundname fundticker fundcode fundid subfund fonds fondo etf",
    "type": "type securitytype sectype instrumenttype assettype producttype holdingtype investmenttype positiontype "
    "assetclass assetcategory classofshares anlageklasse gattung wertpapierart typ classedactifs clasedeactivo tipo",
    "sector": "sector gicssector industry group cluster industrygroup sectorname branche sektor secteur settore setor "
    "業種 行业",
    "tag": "tag country location region strategy rating exchange manager theme category land standort pays país",
    "underlying": "underlying underlyingsymbol underlyingticker underlier basiswert sousjacent subyacente",
    "right": "right putcall callput putorcall callorput pc cp optiontype optionright",
    "style": "style exercisestyle optionstyle exercise exercisetype",
    "strike": "strike strikeprice exerciseprice basispreis",
    "maturity": "maturity expiry maturitydate expirydate expiration expirationdate expdate enddate terminationdate "
    "deliverydate fälligkeit verfall échéance vencimiento scadenza | valuedate",
    "volatility": "volatility impliedvolatility impliedvol iv",
    "dividend_yield": "dividendyield divyield",
    "rate": "rate interestrate",
    "coupon": "coupon couponrate cpn kupon zinssatz cupón cedola",
    "frequency": "frequency freq couponfrequency cpnfreq paymentfrequency fixedfrequency",
    "day_count": "daycount daycountconvention",
    "spread": "spread zspread",
    "curve": "curve",
    "fixed_rate": "fixedrate swaprate",
    "pay": "pay payreceive payrec payerreceiver",
    "buy": "buy buycurrency buyccy currencybought boughtcurrency currencypurchased",
    "sell": "sell sellcurrency sellccy currencysold soldcurrency",
    "buy_amount": "buyamount amountbought boughtamount",
    "sell_amount": "sellamount amountsold soldamount",
    "proxy": "proxy",
    # Only a list of trades or orders has these.
    "trade": "transactiontype transaction transcode proceeds tprice tradeprice executionprice fillprice netamount "
    "orderid ordertype orderstatus transaktion",
}

# Beside a size or a price these change nothing: `Total Market Value` is a value.
QUALIFIERS = (
    "of in to the de du der en current total net held ending end port portfolio fund long short settled "
    "local lokale lokaler locale base reporting akt aktueller aktuelle actual actuelle"
)
LOCAL = "local lokale lokaler locale lcl"
BASE = "base reporting"
OWN = "port portfolio fund current actual"
# These make it another portfolio's weight.
FOREIGN = "benchmark bench bmk bm index target model prior previous"
# With a percent sign, these make a weight: `% of Net Assets`.
WHOLES = "netassets assets nav aum tna account acct fund funds portfolio holding holdings position total net ptf"
# A heading with one of these is about something else than the size held.
ASIDES = (
    "cost basis book change chg gain loss pl pnl unrealized unrealised realized realised active average avg "
    "outstanding term period rating recommendation analyst signal consensus name description interest yield income "
    "return risk duration hedged commission fee dividend einstand einstandskurs kaufkurs 成本价 取得単価"
)
# An unknown heading with one of these may change what a quantity means.
DOUBTS = "side short multiplier factor scale scaling divisor direction leverage closed borrowed"
