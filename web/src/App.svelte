<h1>Berth</h1>
